class TiledUpdate:
    count: int
