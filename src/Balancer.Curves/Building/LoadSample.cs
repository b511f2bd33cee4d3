namespace Balancer.Curves.Building;

/// <summary>One interval's loads of one kind of page, estimated from the sample. Figures count pages.</summary>
internal sealed class LoadSample
{
    /// <summary>Pages that came back, by the further memory that would have kept them.</summary>
    public DistanceHistogram Reloads { get; } = new();

    /// <summary>Pages that the ghost stack did not know.</summary>
    public double FirstLoads { get; private set; }

    public double UnusedReadAhead { get; private set; }

    /// <summary>How deep the ghost stack went.</summary>
    public double GhostPages { get; set; }

    /// <summary>The sampled pages behind <see cref="Reloads"/>.</summary>
    public int Samples { get; private set; }

    public double Total => Reloads.Total + FirstLoads + UnusedReadAhead;

    /// <param name="ghostDepth">
    /// Where the page stood in the ghost stack, or a negative number if it was not there.
    /// </param>
    /// <param name="stride">The number of pages that it stands for.</param>
    public void AddLoad(int ghostDepth, int stride)
    {
        if (ghostDepth < 0)
        {
            FirstLoads += stride;
        }
        else
        {
            Reloads.Add((ghostDepth + 0.5) * stride, stride);
            Samples++;
        }
    }

    public void AddUnusedReadAhead(int stride) => UnusedReadAhead += stride;

    public void Add(LoadSample other)
    {
        Reloads.Add(other.Reloads, 1);
        Samples += other.Samples;
        FirstLoads += other.FirstLoads;
        UnusedReadAhead += other.UnusedReadAhead;
    }
}
