namespace SplitBst.Training.Model;

/// <summary>A tensor that starts in main memory.</summary>
/// <param name="Shape">Its shape.</param>
/// <param name="Fill">Writes its values.</param>
/// <param name="Sink">Receives its gradient.</param>
internal sealed record HostTensor(long[] Shape, Action<Span<float>> Fill, GradientSink? Sink = null)
{
    public long Size => Shape.Aggregate(1L, (count, axis) => count * axis);

    public static HostTensor Of(Parameter parameter) =>
        new(parameter.Shape, values => parameter.Values.AsSpan().CopyTo(values), parameter.AddGradient);
}
