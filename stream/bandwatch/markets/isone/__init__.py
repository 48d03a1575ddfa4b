"""ISO New England's real-time demand response: Manual M-MVDR, revision 0, of 13 April 2007."""
