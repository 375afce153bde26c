"""The constants that the TensorFlow network and the NumPy one must share.

Stored weights were learnt with these values, so none of them can change.
"""

# The logit of what must not be chosen. It is finite, so that no sum or product gives NaN.
NEVER = -1e9
NORM_EPSILON = 1e-5  # is added to the mean square, in normalisation

# The Unicode categories of a word that can be copied. Marks such as METHOD_NAME have others.
COPYABLE_CATEGORIES = ("Ll", "Lo", "Lm", "Mn", "Mc", "Me")
PLACES_A_LENGTH = 9  # a leaf has 8 words at most, and then an end mark
PLACES = PLACES_A_LENGTH**2  # a word's position in its leaf, by the leaf's length
LEAST_ATTENTION = 1e-6  # is added to the attention on a leaf, so that it has a logarithm
# The decoder learns a bonus for the slot after the word that it has just written, and one for that
# word again. A new network gives about 0 for both. These are added, so that from its first step
# it tends to go on through a leaf, and not to repeat itself.
FOLLOW_PRIOR = 2
REPEAT_PRIOR = -2

# A method's vector ends in a sketch of its likeliest names, with this many numbers.
SKETCH_SIZE = 256
SKETCH_SALTS = "abc"  # several hashes with signs, so that collisions cancel
