"""`linkstream review`: a page on which people check a stream's pairs, and mend or audit it.

A request never waits for an update. An answer is one put into the store's answer queue, and the
next pair comes from a stock that a `Dealer` holds. One thread, `Upkeep`, does all that is slow: it
follows the stream, has the answers applied, and renews the stock.
"""
