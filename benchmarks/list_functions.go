// The reference for Go in accounting.py, which describes what it reads and writes.
package main

import (
	"encoding/binary"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"io"
	"os"
)

func main() {
	var size uint32
	for binary.Read(os.Stdin, binary.BigEndian, &size) == nil {
		source := make([]byte, size)
		if _, err := io.ReadFull(os.Stdin, source); err != nil {
			panic(err)
		}
		fmt.Println(describe(source))
	}
}

func describe(source []byte) string {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "a.go", source, parser.SkipObjectResolution)
	if err != nil {
		return "invalid"
	}
	line := "valid"
	for _, declaration := range file.Decls {
		if function, ok := declaration.(*ast.FuncDecl); ok && function.Body != nil {
			end := files.PositionFor(function.Body.Rbrace, false) // whatever `//line` says
			line += fmt.Sprintf(" %s %d", function.Name.Name, end.Line)
		}
	}
	return line
}
