"""What is known of a marine record before any prediction: its noise, band, sea floor, direct wave and balance."""
