"""Finds the overflow in packet.c, which lies behind a checksum.

cc -g -shared -fPIC packet.c -o libpacket.so
python script.py ./libpacket.so
"""

import sys

import emusan

with emusan.Harness(sys.argv[1], function="handle_packet", timeout=1) as harness:
    # Every packet gets the checksum that it claims to have.
    harness.replace("checksum", lambda data, size: harness.read(data - 4, "uint32_t"))

    for length in range(16):
        result = harness.run(b"????" + bytes([length]) + b"A" * length)
        if result.findings:
            finding = result.findings[0]
            print(f"a name of {length} bytes: {finding.kind} in {finding.stack[0].function}")
            break

    # Any function can be called, on objects that are typed and checked.
    session = harness.allocate("struct session", {"id": 7})
    harness.call("log_in", session, b"mallory!\1", 9)
    print(harness.read(session, "struct session"), "after", harness.read_global("logins"), "login")
