"""ISA-95 job control: how a client's job orders become the plant's jobs and dispatches, and what it hears of them."""
