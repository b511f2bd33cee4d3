using Balancer.Core.Sizes;
using Balancer.Host.Configuration;
using Balancer.Host.State;
using Balancer.UserText.Toml;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;
using static Balancer.Host.Api.Replies.Fields;

namespace Balancer.Host.Api.Replies;

/// <summary>Turns settings into the API's messages and back. The way back checks them.</summary>
internal static class SettingsMessages
{
    public static VmSettings From(StatedSettings settings)
    {
        var message = new VmSettings { BootHold = settings.BootHold?.ToDuration() };
        IfKnown(settings.Min, bytes => message.MinBytes = bytes);
        IfKnown(settings.Max, bytes => message.MaxBytes = bytes);
        IfKnown(settings.MinRatio, ratio => message.MinRatio = ratio);
        IfKnown(settings.MaxRatio, ratio => message.MaxRatio = ratio);
        IfKnown(settings.Swap, bytes => message.SwapBytes = bytes);
        IfKnown(settings.Pin, bytes => message.PinBytes = bytes);
        IfKnown(settings.Shares, shares => message.Shares = (uint)shares);
        IfKnown(settings.OptsOut, optsOut => message.OptOut = optsOut);
        IfKnown(settings.MaxSlowdown, share => message.MaxSlowdown = share);
        if (settings.Group is { } group)
        {
            message.Group = group;
        }

        return message;
    }

    /// <summary>A limit in bytes, set or cleared, replaces one that was stored as a ratio.</summary>
    public static StatedSettings Updated(StatedSettings stored, UpdateVmRequest request)
    {
        var changes = request.Settings ?? new();
        var paths = request.UpdateMask?.Paths ?? [];
        var kept = stored with
        {
            MinRatio = Changes("min_bytes", changes.HasMinBytes) ? null : stored.MinRatio,
            MaxRatio = Changes("max_bytes", changes.HasMaxBytes) ? null : stored.MaxRatio,
        };
        return Read(Update(From(kept), changes, request.UpdateMask));

        bool Changes(string field, bool isPresent) => paths.Count == 0 ? isPresent : paths.Contains(field);
    }

    public static PoolSettings From(StoredPool pool)
    {
        var message = new PoolSettings();
        IfKnown(pool.Size, bytes => message.SizeBytes = bytes);
        IfKnown(pool.MaxSlowdown, share => message.MaxSlowdown = Math.Min(share, 1));
        return message;
    }

    public static StoredPool Read(PoolSettings message)
    {
        double? slowdown = message.HasMaxSlowdown ? Share("max_slowdown", message.MaxSlowdown) : null;
        var size = message.HasSizeBytes ? Size("size_bytes", message.SizeBytes) : default(ByteSize?);
        return new StoredPool(size, slowdown == 1 ? StoredPool.NoLimit : slowdown);
    }

    private static StatedSettings Read(VmSettings message)
    {
        if (message is { HasShares: true, Shares: 0 or > ConfigValues.MaxShares })
        {
            throw Refusal.BadField("shares", $"shares must be from 1 to {ConfigValues.MaxShares}.");
        }

        var settings = new StatedSettings
        {
            Min = message is { HasMinBytes: true, HasMinRatio: false } ? Size("min_bytes", message.MinBytes) : null,
            Max = message is { HasMaxBytes: true, HasMaxRatio: false } ? Size("max_bytes", message.MaxBytes) : null,
            MinRatio = message.HasMinRatio ? Ratio("min_ratio", message.MinRatio) : null,
            MaxRatio = message.HasMaxRatio ? Ratio("max_ratio", message.MaxRatio) : null,
            Swap = message switch
            {
                { HasSwapBytes: false } => null,
                { SwapBytes: 0 } => ByteSize.Zero,
                _ => Size("swap_bytes", message.SwapBytes),
            },
            Pin = message.HasPinBytes ? Size("pin_bytes", message.PinBytes) : null,
            Shares = message.HasShares ? (int)message.Shares : null,
            BootHold = Time("boot_hold", message.BootHold, TimeSpan.Zero, Quantities.LongestDuration),
            OptsOut = message.HasOptOut ? message.OptOut : null,
            MaxSlowdown = message.HasMaxSlowdown ? Share("max_slowdown", message.MaxSlowdown) : null,
            Group = message.HasGroup ? (message.Group == "" ? "" : Name("group", message.Group)) : null,
        };
        return settings.Crossing is var (min, max)
            ? throw Refusal.BadField(
                settings.Min is null ? "min_ratio" : "min_bytes", $"min ({min}) is above max ({max}).")
            : settings;
    }
}
