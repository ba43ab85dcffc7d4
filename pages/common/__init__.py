"""What the pages share. Data moves one way: controls → settings → cached run → core → figures."""
