"""Recognises a program that has a sanitizer's runtime, whose shadow memory lies at fixed addresses."""

from emusan._loader.image import ElfImage

# ASan's runtime holds LSan's, so it comes first.
_NAMES = {
    "asan": "AddressSanitizer (ASan)",
    "tsan": "ThreadSanitizer (TSan)",
    "msan": "MemorySanitizer (MSan)",
    "lsan": "LeakSanitizer (LSan)",
}


def sanitizer_of(image: ElfImage) -> str | None:
    """A mere reference to `__asan_init` is not enough: programs make weak ones, to ask if it is there."""
    section = image.section(".dynstr")
    names = bytes(image.stored_bytes(section)) if section else b""
    symbols = None
    # A runtime that is linked in starts from .preinit_array. Other programs rarely have one.
    if image.section(".preinit_array"):
        from emusan._loader.symbols import SymbolTable

        symbols = SymbolTable(image)
    for short, name in _NAMES.items():
        libraries = (f"\0lib{short}.so", f"\0libclang_rt.{short}")
        if any(each.encode() in names for each in libraries) or (
            symbols and symbols.named(f"__{short}_init")
        ):
            return name
    return None
