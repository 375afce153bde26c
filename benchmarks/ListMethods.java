import com.sun.source.tree.CompilationUnitTree;
import com.sun.source.tree.MethodTree;
import com.sun.source.util.JavacTask;
import com.sun.source.util.SourcePositions;
import com.sun.source.util.TreeScanner;
import com.sun.source.util.Trees;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.PrintStream;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.List;
import javax.tools.Diagnostic;
import javax.tools.DiagnosticCollector;
import javax.tools.JavaCompiler;
import javax.tools.JavaFileManager;
import javax.tools.JavaFileObject;
import javax.tools.SimpleJavaFileObject;
import javax.tools.ToolProvider;

/**
 * The reference for accounting.py. It reads sources, each after its length in bytes, and answers
 * each with a line: "invalid", or "valid" and the name and last line of each method with a body.
 */
public class ListMethods {
    private static final JavaCompiler COMPILER = ToolProvider.getSystemJavaCompiler();
    private static final JavaFileManager FILES = COMPILER.getStandardFileManager(null, null, null);

    public static void main(String[] arguments) throws IOException {
        var in = new DataInputStream(System.in);
        var out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
        for (byte[] size = in.readNBytes(4); size.length == 4; size = in.readNBytes(4)) {
            byte[] source = in.readNBytes(ByteBuffer.wrap(size).getInt());
            out.println(describe(new String(source, StandardCharsets.UTF_8)));
        }
    }

    private static String describe(String source) throws IOException {
        var file = new SimpleJavaFileObject(URI.create("text:///A.java"), JavaFileObject.Kind.SOURCE) {
            @Override
            public CharSequence getCharContent(boolean ignoreErrors) {
                return source;
            }
        };
        var problems = new DiagnosticCollector<JavaFileObject>();
        var task = (JavacTask) COMPILER.getTask(
                null, FILES, problems, List.of("-proc:none"), null, List.of(file));
        CompilationUnitTree unit = task.parse().iterator().next();
        if (problems.getDiagnostics().stream().anyMatch(p -> p.getKind() == Diagnostic.Kind.ERROR)) {
            return "invalid";
        }
        SourcePositions positions = Trees.instance(task).getSourcePositions();
        var line = new StringBuilder("valid");
        new TreeScanner<Void, Void>() {
            @Override
            public Void visitMethod(MethodTree method, Void nothing) {
                if (method.getBody() != null && method.getReturnType() != null) {
                    long end = positions.getEndPosition(unit, method) - 1;
                    line.append(" " + method.getName() + " " + unit.getLineMap().getLineNumber(end));
                }
                return super.visitMethod(method, nothing);
            }
        }.scan(unit, null);
        return line.toString();
    }
}
