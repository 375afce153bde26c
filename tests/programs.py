"""Small programs in each language. `test_versions.py` holds digests of their trees."""

SHOPS = {
    "java": """class Cart extends Basket {
    private Money total;
    /** Adds up the {@code prices}. More. */
    Money sumPrices(Row firstRow) {
        // Secret remark
        this.total = firstRow.price.plus(sumPrices(firstRow.next), "no, tax | é", 7);
        return this.total;
    }
    void printBill(Row row) { Money amount = sumPrices(row); }
}""",
    "csharp": """class Cart : Basket {
    private Money total;
    /// <summary>Adds up the <c>prices</c>. More.</summary>
    Money SumPrices(Row firstRow) {
        // Secret remark
        this.total = firstRow.Price.Plus(SumPrices(firstRow.Next), "no, tax | é", 7);
        return this.total;
    }
    void PrintBill(Row row) { Money amount = SumPrices(row); }
}""",
    "python": '''class Cart(Basket):
    total: Money

    def sum_prices(self, first_row: Row) -> Money:
        """Adds up the `prices`. More."""
        # Secret remark
        self.total = first_row.price.plus(self.sum_prices(first_row.next), "no, tax | é", 7)
        return self.total
    def print_bill(self, row): amount = self.sum_prices(row)
''',
    "javascript": """export class Cart extends Basket {
    total = 0;
    /** Adds up the `prices`. More. */
    sumPrices(firstRow) {
        // Secret remark
        this.total = firstRow.price.plus(this.sumPrices(firstRow.next), "no, tax | é", 7);
        return this.total;
    }
    printBill = (row) => { const amount = this.sumPrices(row); };
}""",
    "typescript": """export class Cart extends Basket<Row> {
    constructor(private total: Money) { super(); }
    /** Adds up the {@link prices}. More. */
    sumPrices(firstRow: Row): Money {
        // Secret remark
        this.total = firstRow.price.plus(this.sumPrices(firstRow.next), "no, tax | é", 7);
        return this.total;
    }
    printBill = (row: Row) => { const amount: Money = this.sumPrices(row); };
}""",
    "go": """package shop
type Cart struct { *Basket; total Money }
// SumPrices adds up the [prices]. More.
func (c *Cart) SumPrices(firstRow Row) Money {
    // Secret remark
    c.total = firstRow.price.Plus(c.SumPrices(firstRow.next), "no, tax | é", 7)
    return c.total
}
func (c Cart) PrintBill(row Row) { amount := c.SumPrices(row) }""",
}
CSHARP = """
namespace Shop;
class Cart<T> {
    /// <summary>Counts the <see cref="T:Shop.LineItem"/> rows
    /// in <paramref name="cart"/>. More.</summary>
    [Pure] public int CountRows(Cart<T> cart) => cart.Rows.Count;
    public async Task<U> LoadAllAsync<U>() where U : new() {
        int AddOne(int n) { return n + 1; }
        return await this.LoadAllAsync<U>() ?? LoadAllAsync<U>(nameof(LoadAllAsync));
    }
#if OLD
    void SaveOld(int a) {
#else
    void SaveNew(long a) {
#endif
        Write($"saved {a}");
    }
    abstract void Close();
}
"""
PYTHON = '''
class Cart:
    @cache(size=2)
    async def load_all(self, *names: str) -> list:
        """Load every :class:`~shop.LineItem` in ``names``

        Secret paragraph.
        """
        def add_one(n):  # secret
            return add_one(n) + 1
        return await self.load_all(names)

    def open(self):
        return open(self.path)
'''
