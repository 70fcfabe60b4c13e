"""The page on which calls are reviewed, and its server.

server.py     listens on this machine only, until it is stopped
guarding.py   whom it answers, and how it refuses
routes.py     from each request to the library, and back
arguments.py  the values in a request, checked
listing.py    what the page is told of the result and its calls
page/         the page itself; main.js lists its modules
"""
