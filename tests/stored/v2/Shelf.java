class Shelf { int size; void getSize(int n) { size = n; } }
