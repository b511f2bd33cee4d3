using Balancer.Core.Sizes;
using Balancer.Host.Loop;
using Balancer.Planning.Forecasts;
using Balancer.Planning.Reservations;
using Balancer.V1;
using Google.Protobuf.WellKnownTypes;

namespace Balancer.Host.Api.Replies;

internal static class AdmitReply
{
    public static AdmitResponse From(PoolSnapshot pool, AdmitRequest request)
    {
        var limit = request.HasMaxSlowdown
            ? Fields.Share("max_slowdown", request.MaxSlowdown)
            : pool.Settings.MaxSlowdown ?? 1;
        var admission = new Admission(pool.Round, pool.Settings.MaxSlowdown);
        var freeable = admission.FreeableWithin(limit);
        var size = request.SizeBytes == 0 ? freeable : Fields.Size("size_bytes", request.SizeBytes);
        var (payers, stock) = (admission.PayersFor(size), pool.Round.Stock);
        var reply = new AdmitResponse
        {
            Fits = size <= freeable && size > ByteSize.Zero,
            SizeBytes = (ulong)size.Bytes,
            FreeBytes = (ulong)admission.Free.Bytes,
            FreeableBytes = (ulong)freeable.Bytes,
            MostBytes = (ulong)admission.Most.Bytes,
            Payers = { payers.Select(payer => MessageOf(payer, VmReply.Find(pool, payer.Name))) },
            Reason = size switch
            {
                _ when !admission.IsKnown => Shortfall.OfUnknownSizes(stock.Unseen).Reason,
                _ when size > admission.Most => Shortfall.OutOfReach(stock, size, pool.Round.Reserved).Reason,
                _ when size > freeable => $"Freeing {size} would slow a VM by more than {limit:0.#%}.",
                _ when payers.Find(payer => !(payer.Slowdown <= limit)) is { } worst => Beyond(size, limit, worst),
                _ when size > admission.Free => $"{size} can be freed with no VM slowed by more than {limit:0.#%}.",
                _ => $"{admission.Free} is free already.",
            },
        };
        Fields.IfKnown(size <= admission.Most ? Admission.CostOf(payers) : default(double?), cost => reply.Cost = cost);
        if (admission.WaitFor(size) is { } wait)
        {
            (reply.Wait, reply.WaitIsMeasured) = (wait.Time.ToDuration(), wait.IsMeasured);
        }

        return reply;
    }

    /// <summary>A new VM lowers every fair share, and the plan spares no VM that still has its own.</summary>
    private static string Beyond(ByteSize size, double limit, Planning.Forecasts.Payer worst)
    {
        var loss = worst.Slowdown is { } share ? $"{share:0.#%}" : "an unknown amount";
        return $"{size} can be freed. The plan would slow {worst.Name} by {loss}, though another division would keep "
            + $"every VM within {limit:0.#%}.";
    }

    private static V1.Payer MessageOf(Planning.Forecasts.Payer payer, VmSnapshot vm)
    {
        var message = new V1.Payer
        {
            Vm = payer.Name,
            GivesBytes = (ulong)payer.Gives.Bytes,
            KeepsBytes = (ulong)payer.Keeps.Bytes,
            LeftWithNoNet = payer.IsLeftWithNoNet,
            TrackRecord = WhatIfReply.RecordOf(vm.Decision),
        };
        Fields.IfKnown(payer.Slowdown, slowdown => message.Slowdown = slowdown);
        Fields.IfKnown(payer.MostSlowdown, slowdown => message.MostSlowdown = slowdown);
        return message;
    }
}
