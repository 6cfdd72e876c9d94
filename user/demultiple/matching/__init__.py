"""What every method shares: the contract, the gather and the filters that match a prediction."""
