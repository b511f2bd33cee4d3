using System.CommandLine;
using Balancer.Curves.Sampling;
using Balancer.Curves.Stacks;
using Balancer.Traces;
using Balancer.Traces.Formats;
using Balancer.Traces.Output;
using Balancer.UserText;
using Balancer.UserText.Plots;

namespace Balancer.Host.Cli.Tools;

/// <summary><c>vmbal curve</c>: the LRU miss-ratio curve of a trace file.</summary>
internal sealed class CurveCommand(CurveOptions options, ParseResult parsed)
{
    private const int DefaultSizeSteps = 12;

    // With fewer keys than this in the sample, the curve is a handful of steps at chance places.
    private const int FewestUsefulSamples = 100;

    private readonly string _path = parsed.GetRequiredValue(options.Trace);
    private readonly TextWriter _output = parsed.InvocationConfiguration.Output;
    private readonly TextWriter _error = parsed.InvocationConfiguration.Error;

    private string TraceName => _path == CurveOptions.StandardInput ? "standard input" : _path;

    public static Command Create()
    {
        var options = new CurveOptions();
        var command = new Command("curve", "Compute the LRU miss-ratio curve of a trace.") { options.Trace };
        foreach (var option in options.All)
        {
            command.Add(option);
        }

        command.SetAction((parsed, cancellation) => new CurveCommand(options, parsed).RunAsync(cancellation));
        return command;
    }

    private static CommandException BadUsage(string message) => new(message, ExitCode.BadUsage);

    private async Task RunAsync(CancellationToken cancellation)
    {
        var (format, sample, plotPath) = (ChooseFormat(), ChooseSample(), parsed.GetValue(options.Plot));
        CheckPaths(plotPath);

        var curve = await ProfileAsync(format, sample, cancellation);
        if (sample is { HoldsEveryKey: false, Count: < FewestUsefulSamples })
        {
            _error.WriteLine($"vmbal: the sample holds only {sample.Count} keys, so the curve is a rough guess");
        }

        var sizes = parsed.GetValue(options.Sizes) is { Length: > 0 } chosen
            ? chosen
            : SizeAxis.Ticks(curve.Distinct, DefaultSizeSteps)[1..];
        var largestSize = sizes.Max() > 0 ? Math.Min(sizes.Max(), curve.Distinct) : curve.Distinct;
        var summary = CurveText.Summary(curve, isSampled: sample is { HoldsEveryKey: false });
        if (parsed.GetValue(options.Json))
        {
            _output.WriteLine(CurveJson.Of(curve, sizes));
        }
        else
        {
            _output.WriteLine(summary);
            _output.WriteLine();
            CurveText.WritePlot(_output, curve, largestSize);
            _output.WriteLine();
            CurveText.WriteTable(_output, curve, sizes);
        }

        if (plotPath is not null)
        {
            var picture = new CurveSvg(curve, largestSize).Draw(Path.GetFileName(TraceName), summary, sizes);
            await File.WriteAllTextAsync(plotPath, picture, cancellation);
        }
    }

    private TraceFormat ChooseFormat()
    {
        var (column, separator) = (parsed.GetValue(options.Column), parsed.GetValue(options.Separator));
        var name = parsed.GetValue(options.Format) ?? (column is null ? TraceFormat.Lines : TraceFormat.Csv);
        if (column is not null && name != TraceFormat.Csv)
        {
            throw BadUsage($"--column is for CSV, not for --format {name}.");
        }

        if (separator is not null && name is TraceFormat.OracleGeneral or TraceFormat.BigEndian32)
        {
            throw BadUsage($"--separator is for text, not for --format {name}.");
        }

        return new TraceFormat(name, column, separator, parsed.GetValue(options.Raw));
    }

    private SampledStack? ChooseSample() =>
        SampleOf(parsed.GetValue(options.SampleRate), parsed.GetValue(options.Samples));

    private static SampledStack? SampleOf(double? sampleRate, int? samples) => (sampleRate, samples) switch
    {
        (not null, not null) => throw BadUsage("Give --sample-rate or --samples, not both."),
        (null, { } count) => SampledStack.OfSize(count),
        ({ } rate and < 1, null) => SampledStack.AtRate(rate),
        _ => null,
    };

    /// <summary>Finds the usual mistakes now, because the trace may take long to read.</summary>
    private void CheckPaths(string? plotPath)
    {
        if (_path != CurveOptions.StandardInput && !File.Exists(_path))
        {
            throw new CommandException($"{_path}: {(Directory.Exists(_path) ? "is a directory" : "no such file")}");
        }

        if (plotPath is not null && !Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(plotPath))))
        {
            throw new CommandException($"{plotPath}: no such directory");
        }
    }

    private async Task<TraceCurve> ProfileAsync(
        TraceFormat format, SampledStack? sample, CancellationToken cancellation)
    {
        HugePages.UseForLargeArrays();
        ICurveProfiler profiler = sample is null
            ? new ExactProfiler()
            : new SampledProfiler(sample, parsed.GetValue(options.Seed));
        try
        {
            return await ProgressBar.ShowAsync(_error, show => TracePipeline.RunAsync(
                Open, format, profiler, (count, share) => show($"{count:N0} references", share), cancellation));
        }
        catch (Exception exception) when (exception is InvalidDataException or IOException)
        {
            throw new CommandException($"{TraceName}: {exception.Message}");
        }
        catch (OutOfMemoryException)
        {
            throw new CommandException($"{TraceName}: too many distinct keys to hold; sample them with --samples 8192");
        }
    }

    private Stream Open() => _path == CurveOptions.StandardInput
        ? Console.OpenStandardInput()
        : new FileStream(_path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, 0, FileOptions.SequentialScan);
}
