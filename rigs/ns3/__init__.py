"""The C kit on ns-3's IEEE 802.15.4 radio, for the real station. See docs/porting.md."""
