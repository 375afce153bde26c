class Shelf:
    def a(self):
        return len(self.books)

    def b(self, name):
        self.name = name

    def c(self):
        if self.file is not None:
            self.file.close()
            self.file = None
