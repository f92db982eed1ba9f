# A week's orders for a gear shop, read from a CSV file.
format: 1
name: order-book
time_unit: minute
resolution: 1
start: 2026-03-02 06:00
timezone: Europe/Berlin

calendar:
  shifts:
    - {days: mon-fri, from: 06:00, to: 22:00}

stages:
  - name: lathe
    machines: 3
    noise: {cv: 0.2}
  - name: hobber
    machines: 2
    noise: {cv: 0.2}
  - name: grinder
    machines: 3
    noise: {cv: 0.2}
    breakdowns:
      between: {dist: exponential, mean: 1200}
      repair: {dist: lognormal, mean: 150, cv: 0.5}
      clock: busy

jobs:
  file: order-book.csv           # a row per order and a column per stage; an empty cell skips the stage
  columns: {job: Order, release: Material, due: Promised, weight: Priority}
  most_urgent: highest           # priority 4 weighs four times as much as priority 1
  keep: [Customer]
