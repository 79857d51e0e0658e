"""The uncertainty of one assessment, and what it means for the next TAC."""
