"""The true stock's history: artificial, fitted to a real stock, or drawn from that fit's uncertainty."""
