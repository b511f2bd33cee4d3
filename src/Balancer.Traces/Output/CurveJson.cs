using Balancer.Curves.Stacks;
using Balancer.UserText;

namespace Balancer.Traces.Output;

internal static class CurveJson
{
    public static string Of(TraceCurve curve, IEnumerable<long> sizes) => JsonText.Object(json =>
    {
        json.WriteInt64("references", curve.References);
        json.WriteInt64("distinct", curve.Distinct);
        json.WriteObjects("points", sizes, (_, size) =>
        {
            json.WriteInt64("size", size);
            json.WriteInt64("misses", curve.MissesAt(size));
            json.WriteNumber("missRatio", curve.MissRatioAt(size));
        });
    });
}
