import java.util.List;

class Library {
    private String title;
    private List<Book> books;

    String a() {
        return title;
    }

    Book b(String author) {
        for (Book book : books) {
            if (book.getAuthor().equals(author)) {
                return book;
            }
        }
        return null;
    }

    void c(Book book) {
        if (!books.contains(book)) {
            books.add(book);
        }
    }
}
