using System.Globalization;
using CsCheck;

namespace Balancer.Host.Tests.Fuzzing;

/// <summary>Damaged and random input, the same on every run. VMBAL_FUZZ=100 tries a hundred times as much.</summary>
internal static class Fuzz
{
    private const int LongestSlice = 24;

    private static readonly int Effort =
        int.Parse(Environment.GetEnvironmentVariable("VMBAL_FUZZ") ?? "1", CultureInfo.InvariantCulture);

    private static readonly Gen<byte> EdgeBytes = Gen.OneOf<byte>(0x00, 0x01, 0x7D, 0x7E, 0x7F, 0x80, 0xF8, 0xFF);

    public static Gen<byte[]> Noise { get; } = Gen.OneOf(Gen.Byte, EdgeBytes).Array[0, 200];

    /// <summary>Valid input with one to four edits, some of which put in words that mean something to it.</summary>
    public static Gen<byte[]> Mutations(byte[] valid, params byte[][] words)
    {
        var insertions = Gen.OneOf(
            Gen.Byte.Array[1],
            EdgeBytes.Array[1, 8],
            Gen.Select(Gen.Int[0, valid.Length - 1], Gen.Int[1, LongestSlice])
                .Select((start, length) => valid[start..Math.Min(start + length, valid.Length)]),
            words.Length > 0 ? Gen.OneOf<byte[]>(words) : Gen.Byte.Array[1]);
        var edits = Gen.Select(Gen.Int[0, 9], Gen.Int[0, 999_999], insertions).Array[1, 4];
        return edits.Select(all => all.Aggregate(valid, (bytes, edit) => Apply(bytes, edit)));
    }

    /// <summary>Mostly mutations, which get past a parser's first checks, and some noise.</summary>
    public static Gen<byte[]> Around(byte[] valid, params byte[][] words) =>
        Gen.Frequency<byte[]>((9, Mutations(valid, words)), (1, Noise));

    /// <summary>Checks each case, and returns how many of them were accepted and how many refused.</summary>
    /// <param name="accepts">Asserts what must hold either way, and says which way it went.</param>
    public static async Task<(int Accepted, int Refused)> RunAsync(
        Gen<byte[]> inputs, int cases, Func<byte[], Task<bool>> accepts)
    {
        var accepted = 0;
        for (var seed = 1; seed <= cases * Effort; seed++)
        {
            var input = inputs.Generate(new PCG(1, (ulong)seed * 0x9E3779B97F4A7C15), null, out _);
            try
            {
                accepted += await accepts(input) ? 1 : 0;
            }
            catch (Exception error)
            {
                throw new InvalidOperationException($"Case {seed} fails: {Convert.ToHexString(input)}", error);
            }
        }

        return (accepted, (cases * Effort) - accepted);
    }

    /// <summary>Also fails if all cases went one way, which would show that they test little.</summary>
    public static async Task BothWaysAsync(Gen<byte[]> inputs, int cases, Func<byte[], Task<bool>> accepts)
    {
        var (accepted, refused) = await RunAsync(inputs, cases, accepts);
        Assert.True(accepted > 0 && refused > 0, $"{accepted} cases were accepted and {refused} refused.");
    }

    public static Task BothWaysAsync(Gen<byte[]> inputs, int cases, Func<byte[], bool> accepts) =>
        BothWaysAsync(inputs, cases, input => Task.FromResult(accepts(input)));

    private static byte[] Apply(byte[] bytes, (int Kind, int Place, byte[] Text) edit)
    {
        var start = edit.Place % (bytes.Length + 1);
        var end = Math.Min(start + edit.Text.Length, bytes.Length);
        return edit.Kind switch
        {
            0 => bytes[..start],
            1 or 2 => [.. bytes[..start], .. bytes[end..]],
            3 or 4 or 5 => [.. bytes[..start], .. edit.Text, .. bytes[start..]],
            _ => [.. bytes[..start], .. edit.Text, .. bytes[end..]],
        };
    }
}
