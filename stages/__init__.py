"""The algorithms, in folders by path. Arrays in, arrays out: no files and no printing."""
