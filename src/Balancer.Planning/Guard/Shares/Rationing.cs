using Balancer.Core.Sizes;

namespace Balancer.Planning.Guard.Shares;

/// <summary>Hands memory out rank by rank. Where it runs out, each gets the same share of what it lacks.</summary>
internal sealed class Rationing
{
    private readonly ByteSize[] _sizes;
    private readonly ByteSize[] _gaps;

    public Rationing(IEnumerable<ByteSize> least, ByteSize budget)
    {
        _sizes = [.. least];
        _gaps = new ByteSize[_sizes.Length];
        Left = budget.Beyond(_sizes.Total(size => size));
    }

    public ByteSize Left { get; private set; }

    public ByteSize this[int vm] => _sizes[vm];

    /// <param name="level">The size that each VM is raised to, by its index.</param>
    /// <param name="raised">Is told of each VM that got something.</param>
    public void Serve(Func<int, ByteSize> level, Action<int>? raised = null)
    {
        var (wanted, available) = (ByteSize.Zero, Left);
        for (var vm = 0; vm < _gaps.Length; vm++)
        {
            _gaps[vm] = level(vm).Beyond(_sizes[vm]);
            wanted += _gaps[vm];
        }

        for (var vm = 0; vm < _gaps.Length; vm++)
        {
            if (Give(vm, wanted <= available ? _gaps[vm] : _gaps[vm] * (available / wanted)))
            {
                raised?.Invoke(vm);
            }
        }
    }

    /// <returns>Whether it got anything.</returns>
    public bool Give(int vm, ByteSize amount)
    {
        amount = amount.AtMost(Left);
        Left -= amount;
        _sizes[vm] += amount;
        return amount > ByteSize.Zero;
    }

    public void SetAside(ByteSize amount) => Left = Left.Beyond(amount);
}
