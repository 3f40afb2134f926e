"""Days of the market: offers, clearing, settlement and learning, labelled at the end."""
