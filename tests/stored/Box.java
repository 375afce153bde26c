class Box {
  int size;
  int getSize() { return size; }
  boolean isEmpty() { return size == 0; }
}
