namespace Balancer.Curves.Stacks;

/// <summary>Arrays that are read at random. In 4 KiB pages, faults and TLB misses cost more than the work.</summary>
internal static class LargeArray
{
    private const nuint LeastBytes = 4 << 20;

    /// <summary>A program may set it, to ask for huge pages. It gets each large array's address and bytes.</summary>
    public static Action<nuint, nuint>? Prepare { get; set; }

    public static unsafe T[] Allocate<T>(int length)
        where T : unmanaged
    {
        var bytes = (nuint)length * (nuint)sizeof(T);
        if (Prepare is not { } prepare || bytes < LeastBytes)
        {
            return new T[length];
        }

        // Cleared only afterwards, because the first write to a page settles its size.
        var array = GC.AllocateUninitializedArray<T>(length);
        fixed (T* first = array)
        {
            prepare((nuint)first, bytes);
        }

        Array.Clear(array);
        return array;
    }
}
