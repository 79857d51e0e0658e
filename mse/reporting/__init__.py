"""Tables, figures and the HTML page, drawn from results alone."""
