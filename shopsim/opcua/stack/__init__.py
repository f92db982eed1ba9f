"""What shopsim replaces of asyncua's server: sessions and the services of OPC 10000-4. It knows nothing of shops.

asyncua still provides secure channels, the encoding, and the store with the standard nodes.
"""
