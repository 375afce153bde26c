"""Tells whether a stored graph can only compute, or could also act on the machine.

A SavedModel is a program, and TensorFlow has ops that read and write files, call Python and open
connections. New versions add more, so the list is of those that are known to be harmless.
"""

from collections.abc import Iterable, Iterator
from typing import Any

_ARITHMETIC = """
Abs AccumulateNV2 Acos Acosh Add AddN AddV2 All Angle Any ApproximateEqual ArgMax ArgMin Asin Asinh
Atan Atan2 Atanh Betainc Bincount BitwiseAnd BitwiseOr BitwiseXor Bucketize Cast Ceil ClipByValue
Complex ComplexAbs Conj Cos Cosh Cross Cumprod Cumsum CumulativeLogsumexp DenseBincount Digamma Div
DivNoNan Equal Erf Erfc Erfinv EuclideanNorm Exp Expm1 Floor FloorDiv FloorMod Greater GreaterEqual
HistogramFixedWidth Igamma Igammac Imag Inv Invert IsFinite IsInf IsNan LeftShift Less LessEqual
Lgamma LinSpace Log Log1p LogicalAnd LogicalNot LogicalOr Max Maximum Mean Min Minimum Mod Mul
MulNoNan Ndtri Neg NextAfter NotEqual Polygamma PopulationCount Pow Prod Range Real RealDiv
Reciprocal RightShift Rint Round Rsqrt Select SelectV2 Sigmoid Sign Sin Sinh Sqrt Square
SquaredDifference Sub Sum Tan Tanh TruncateDiv TruncateMod Xdivy Xlog1py Xlogy Zeta
"""
_MATRICES = """
BatchMatMul BatchMatMulV2 BatchMatMulV3 Cholesky Diag DiagPart Einsum FFT FFT2D FFT3D IFFT IFFT2D
IFFT3D IRFFT IRFFT2D LogMatrixDeterminant Lu MatMul MatrixBandPart MatrixDeterminant
MatrixDiagPartV3 MatrixDiagV3 MatrixInverse MatrixSetDiagV3 MatrixSolve MatrixSolveLs
MatrixSquareRoot MatrixTriangularSolve Qr RFFT RFFT2D SelfAdjointEigV2 Svd
"""
_ARRAYS = """
BatchToSpaceND Bitcast BroadcastArgs BroadcastTo CheckNumerics ConcatV2 ConjugateTranspose Const
DepthToSpace DynamicPartition DynamicStitch EditDistance Empty EnsureShape ExpandDims
ExtractImagePatches Fill Fingerprint Gather GatherNd GatherV2 Identity IdentityN InvertPermutation
ListDiff LowerBound MirrorPad OneHot OnesLike Pack Pad PadV2 ParallelDynamicStitch Placeholder
PlaceholderWithDefault PreventGradient Rank Reshape ReverseSequence ReverseV2 Roll ScatterNd Shape
ShapeN Size Slice Snapshot SpaceToBatchND SpaceToDepth Split SplitV Squeeze StopGradient
StridedSlice TensorScatterAdd TensorScatterMax TensorScatterMin TensorScatterSub TensorScatterUpdate
TensorStridedSliceUpdate Tile Transpose Unique UniqueV2 UniqueWithCounts UniqueWithCountsV2 Unpack
UnravelIndex UpperBound Where ZerosLike
"""
_SEGMENTS = """
RaggedBincount RaggedGather RaggedRange RaggedTensorFromVariant RaggedTensorToSparse
RaggedTensorToTensor RaggedTensorToVariant SegmentMax SegmentMaxV2 SegmentMean SegmentMin
SegmentMinV2 SegmentProd SegmentProdV2 SegmentSum SegmentSumV2 SparseAdd SparseConcat
SparseDenseCwiseAdd SparseDenseCwiseDiv SparseDenseCwiseMul SparseFillEmptyRows SparseMatMul
SparseReduceMax SparseReduceSum SparseReorder SparseReshape SparseSegmentMean
SparseSegmentMeanWithNumSegments SparseSegmentSqrtN SparseSegmentSqrtNWithNumSegments
SparseSegmentSum SparseSegmentSumWithNumSegments SparseSlice SparseSoftmax SparseTensorDenseAdd
SparseTensorDenseMatMul SparseToDense UnsortedSegmentMax UnsortedSegmentMin UnsortedSegmentProd
UnsortedSegmentSum
"""
_LAYERS = """
AvgPool AvgPool3D BiasAdd BlockLSTM BlockLSTMV2 Conv Conv2D Conv2DBackpropInput Conv3D
Conv3DBackpropInputV2 CudnnRNN CudnnRNNV2 CudnnRNNV3 DepthwiseConv2dNative Dilation2D Elu
FusedBatchNormV3 GRUBlockCell InTopKV2 L2Loss LRN LSTMBlockCell LeakyRelu LogSoftmax MaxPool
MaxPool3D MaxPoolV2 MaxPoolWithArgmax NthElement Relu Relu6 ResizeBilinear ResizeNearestNeighbor
Selu Softmax SoftmaxCrossEntropyWithLogits Softplus Softsign SparseSoftmaxCrossEntropyWithLogits
TopKV2
"""
# Keras stores some layers with their gradients, as it does an LSTM.
_GRADIENTS = """
AvgPoolGrad BiasAddGrad BroadcastGradientArgs ConcatOffset Conv2DBackpropFilter CudnnRNNBackprop
CudnnRNNBackpropV2 CudnnRNNBackpropV3 DepthwiseConv2dNativeBackpropFilter
DepthwiseConv2dNativeBackpropInput EluGrad FusedBatchNormGradV3 LeakyReluGrad MaxPoolGrad
ReciprocalGrad Relu6Grad ReluGrad RsqrtGrad SeluGrad SigmoidGrad SoftplusGrad SoftsignGrad SqrtGrad
StridedSliceGrad TanhGrad
"""
_RANDOM = """
Multinomial RandomShuffle RandomStandardNormal RandomUniform RandomUniformInt StatelessMultinomial
StatelessRandomGetAlg StatelessRandomGetKeyCounter StatelessRandomNormalV2
StatelessRandomUniformFullIntV2 StatelessRandomUniformIntV2 StatelessRandomUniformV2
StatelessShuffle StatelessTruncatedNormalV2 TruncatedNormal
"""
_STRINGS = """
AsString DecodeRaw ReduceJoin RegexFullMatch RegexReplace StaticRegexFullMatch StaticRegexReplace
StringFormat StringJoin StringLength StringLower StringNGrams StringSplit StringSplitV2 StringStrip
StringToHashBucket StringToHashBucketFast StringToHashBucketStrong StringToNumber StringUpper Substr
UnicodeDecode UnicodeDecodeWithOffsets UnicodeEncode UnicodeScript UnsortedSegmentJoin
"""
# Variables, tables and lists, which all live in the graph's own memory.
_STATE = """
AssignAddVariableOp AssignSubVariableOp AssignVariableOp DisableCopyOnRead EmptyTensorList
HashTableV2 InitializeTableV2 LookupTableExportV2 LookupTableFindV2 LookupTableImportV2
LookupTableSizeV2 OptionalFromValue OptionalGetValue OptionalHasValue OptionalNone ReadVariableOp
ResourceGather ResourceGatherNd TensorListConcatV2 TensorListElementShape TensorListFromTensor
TensorListGather TensorListGetItem TensorListLength TensorListPopBack TensorListPushBack
TensorListReserve TensorListResize TensorListScatterIntoExistingList TensorListScatterV2
TensorListSetItem TensorListSplit TensorListStack VarHandleOp VarIsInitializedOp VariableShape
"""
_CONTROL = """
Assert Case DeviceIndex FakeParam If NoOp PartitionedCall StatefulPartitionedCall StatelessCase
StatelessIf StatelessWhile While
"""
_NUMERIC = _ARITHMETIC + _MATRICES + _ARRAYS + _SEGMENTS + _LAYERS + _GRADIENTS + _RANDOM
HARMLESS_OPS = frozenset((_NUMERIC + _STRINGS + _STATE + _CONTROL).split())


def remove_saver(meta_graph: Any) -> None:
    """Takes out the two functions that save and restore a checkpoint at a given path.

    Every SavedModel has them, and Python's loader needs neither. They are removed, and not merely
    excused, because then no part of the graph has a way to call them.
    """
    saver, graph = meta_graph.saver_def, meta_graph.graph_def
    callers = saver.save_tensor_name.partition(":")[0], saver.restore_op_name
    called = {name for node in graph.node if node.name in callers for name in _called_by(node)}
    _keep(graph.node, [node.name not in callers for node in graph.node])
    functions = graph.library.function
    _keep(functions, [function.signature.name not in called for function in functions])
    meta_graph.ClearField("saver_def")


def _keep(messages: Any, are_kept: list[bool]) -> None:
    for place in reversed(range(len(are_kept))):
        if not are_kept[place]:
            del messages[place]


def ways_out(meta_graph: Any) -> list[str]:
    """What in a `MetaGraphDef` may reach outside it, whether or not a signature leads there."""
    graph, objects = meta_graph.graph_def, meta_graph.object_graph_def
    functions = graph.library.function
    nodes = [*graph.node, *(node for function in functions for node in function.node_def)]
    found = {node.op for node in nodes} - HARMLESS_OPS
    # Only a function that is checked here may be called, and not one that the process has loaded.
    called = {*objects.concrete_functions, *(name for node in nodes for name in _called_by(node))}
    if called - {function.signature.name for function in functions}:
        found.add("a call of its saver or of an unknown function")
    if meta_graph.asset_file_def:
        found.add("asset files")
    if not objects.nodes:  # The loader would run the graph's own ops to restore and initialise it.
        found.add("TensorFlow 1's format")
    return sorted(found)


def _called_by(node: Any) -> Iterator[str]:
    return _functions_in(node.attr.values())


def _functions_in(attributes: Iterable[Any]) -> Iterator[str]:
    for attribute in attributes:
        for function in [attribute.func] if attribute.HasField("func") else attribute.list.func:
            yield function.name
            yield from _functions_in(function.attr.values())
