from trialsim.compiled import entry_kernel, kernel


def test_an_entry_kernel_shares_no_callee_with_other_code():
    """A shared one is a different copy on a first run than from the cache, and rounds otherwise."""

    @kernel
    def depth(n):
        return 0 if n == 0 else 1 + 3 * depth(n - 1) % 7  # recursive, so it cannot be inlined

    @entry_kernel
    def entry(n):
        return depth(n)

    assert entry(2) == 4
    code = next(iter(entry.overloads.values())).library.get_llvm_str()
    callees = [line for line in code.splitlines() if line.startswith("define") and "depth" in line]
    assert callees
    assert all(line.startswith("define internal") for line in callees)
