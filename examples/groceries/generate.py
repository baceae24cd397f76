"""Generate the synthetic grocery purchases that the README and the how-to pages cluster.

No real shop or customer is behind the data. Each customer belongs to one of five segments, and buys
that segment's products, staples that everybody buys, and a few products at random.
Run `python generate.py` to write purchases.csv and segments.csv beside this file.
"""

import csv
import random
from datetime import date, timedelta
from pathlib import Path

SEED = 0
SEGMENT_SIZES = {"parents": 140, "bakers": 110, "vegans": 100, "barbecue": 85, "dog owners": 65}
"""The number of customers in each segment."""
PRODUCTS = {
    "parents": "nappies, baby wipes, infant formula, baby porridge, fruit puree, rusks, "
    "baby shampoo, nappy cream, bibs, teething gel, fish fingers, apple juice",
    "bakers": "flour, yeast, caster sugar, baking powder, vanilla, cocoa, icing sugar, marzipan, "
    "raisins, baking paper, cinnamon, ground almonds",
    "vegans": "tofu, oat drink, lentils, chickpeas, hummus, tempeh, quinoa, kale, tahini, "
    "soy yoghurt, falafel, cashews",
    "barbecue": "charcoal, sausages, burger buns, steak, ketchup, lager, firelighters, spare ribs, "
    "mustard, coleslaw, skewers, sweetcorn",
    "dog owners": "dog food, dog biscuits, chew bones, waste bags, flea drops, tennis balls, "
    "dental sticks, dog shampoo, lint roller, puppy pads, liver treats, carpet cleaner",
}
"""Each segment's products, the most popular first."""
STAPLES = "bread, bananas, potatoes, coffee, pasta, tomatoes, onions, toilet paper, rice, tea"
"""What all segments buy alike."""
OWN_SHARE = 0.5
"""The probability that a purchase is a product of the customer's segment."""
STAPLE_SHARE = 0.35
"""The probability that it is a staple. All other purchases are drawn from every segment."""


def draw_product(rng: random.Random, segment: str) -> str:
    """Return the product of one purchase by a customer of the segment."""
    kind = rng.random()
    if kind < OWN_SHARE:
        shelf = PRODUCTS[segment]
    elif kind < OWN_SHARE + STAPLE_SHARE:
        shelf = STAPLES
    else:
        shelf = PRODUCTS[rng.choice(list(PRODUCTS))]
    products = shelf.split(", ")
    popularity = [1 / (rank + 3) for rank in range(len(products))]
    return rng.choices(products, popularity)[0]


def write_files(folder: Path) -> None:
    """Write purchases.csv, ordered by date, and segments.csv with each customer's true segment."""
    rng = random.Random(SEED)
    segments = [name for name, size in SEGMENT_SIZES.items() for _ in range(size)]
    rng.shuffle(segments)
    customers = {f"C{number:03}": segment for number, segment in enumerate(segments, 1)}
    purchases = sorted(
        (
            date(2024, 1, 1) + timedelta(days=rng.randrange(90)),
            customer,
            draw_product(rng, segment),
            rng.choice([1, 1, 1, 2, 2, 3]),
        )
        for customer, segment in customers.items()
        for _ in range(rng.randint(6, 20))
    )
    tables = {
        "purchases.csv": [("date", "customer", "product", "quantity"), *purchases],
        "segments.csv": [("customer", "segment"), *customers.items()],
    }
    for name, lines in tables.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(lines)


if __name__ == "__main__":
    write_files(Path(__file__).parent)
