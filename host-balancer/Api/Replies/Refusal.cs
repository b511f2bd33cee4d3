using Balancer.UserText;
using Google.Protobuf.WellKnownTypes;
using Google.Rpc;
using Grpc.Core;
using Status = Google.Rpc.Status;

namespace Balancer.Host.Api.Replies;

/// <summary>The API's errors: a status code, a sentence for people, and a reason for programs.</summary>
internal static class Refusal
{
    /// <summary>A status travels in a header, which has little room.</summary>
    private const int MaxMessageLength = 600;

    private const int MaxQuotedLength = 128;

    public static RpcException Of(StatusCode code, string reason, string message) =>
        StatusOf(code, reason, message).ToRpcException();

    public static RpcException BadField(string field, string message)
    {
        var status = StatusOf(StatusCode.InvalidArgument, "BAD_FIELD", message);
        var violation = new BadRequest.Types.FieldViolation { Field = field, Description = status.Message };
        status.Details.Add(Any.Pack(new BadRequest { FieldViolations = { violation } }));
        return status.ToRpcException();
    }

    public static RpcException NoSuchVm(string name, IEnumerable<string> names) =>
        Of(StatusCode.NotFound, "NO_SUCH_VM", $"There is no VM named {Quote(name)}.{Suggestion.For(name, names)}");

    public static string Quote(string text) => $"\"{Cut(text, MaxQuotedLength)}\"";

    public static Status StatusOf(StatusCode code, string reason, string message) => new()
    {
        Code = (int)code,
        Message = Cut(message.TrimEnd(), MaxMessageLength),
        Details = { Any.Pack(new ErrorInfo { Domain = "vmbal", Reason = reason }) },
    };

    private static string Cut(string text, int length) =>
        text.Length <= length ? text : text[..(char.IsHighSurrogate(text[length - 1]) ? length - 1 : length)];
}
