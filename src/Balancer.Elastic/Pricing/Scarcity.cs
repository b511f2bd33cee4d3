namespace Balancer.Elastic;

/// <summary>
/// The price that announces a shortage. As in Iyer's thesis it rises exponentially while the last of the available
/// memory goes, so that the cheapest things are dropped first and nothing has to be paged.
/// </summary>
internal static class Scarcity
{
    public const double BytesPerGiB = 1L << 30;

    /// <summary>Where paging is not measured: about its cost on pages that are used each second, at 0.4 ms.</summary>
    public const double AssumedPagingPrice = 100;

    private const double LeastPrice = 0.001;
    private const double HighestPrice = 1e9;
    private const double DecadesOverMargin = 5;
    private const double MarginShare = 0.15;
    private const long LargestMargin = 2L << 30;

    /// <summary>The room below which memory has a price.</summary>
    public static long MarginOf(KernelMemory memory) =>
        Math.Clamp((long)(memory.Total * MarginShare), 1, LargestMargin);

    /// <summary>Available memory includes the text of running programs, which must stay.</summary>
    public static long RoomIn(KernelMemory memory) => memory.Available - (MarginOf(memory) / 3);

    /// <param name="room">What is left.</param>
    /// <param name="margin">The room at which the price starts.</param>
    /// <param name="pagingPrice">What paging would cost, which the price reaches as the room runs out.</param>
    public static double PriceOf(long room, long margin, double pagingPrice)
    {
        var (left, paging) = ((double)room / margin, Math.Max(pagingPrice, LeastPrice));
        return left switch
        {
            >= 1 => 0,
            >= 0 => paging * Math.Pow(LeastPrice / paging, left),
            _ => Math.Min(paging * Math.Pow(10, -DecadesOverMargin * left), HighestPrice),
        };
    }

    /// <summary>Without a curve, the guess is that twice the memory would end the stall.</summary>
    public static double PriceOfStall(KernelMemory memory) =>
        memory.StallShare * BytesPerGiB / Math.Max(memory.Total, 1);
}
