"""What the user asked for, and the settings that follow from it before the data is prepared."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from code2seq_tf import config
from code2seq_tf.corpus import cache
from code2seq_tf.corpus.dataset import Dataset
from code2seq_tf.errors import UsageError
from code2seq_tf.inference import exports
from code2seq_tf.training.base_model import BaseModel
from code2seq_tf.training.checkpoints import Run
from code2seq_tf.training.plan import fine_tuning, identity
from code2seq_tf.training.plan.encoder import EncoderChoice


@dataclass(frozen=True)
class Request:
    data: str | Path
    preset: str
    flags: dict[str, Any]  # those that were given, but for the encoder's
    init_from: str | Path | None
    base: BaseModel | None  # the model that `init_from` names
    encoder: EncoderChoice | None  # None leaves it to a stored run, or else to the default
    access: cache.Access

    @classmethod
    def checked(
        cls,
        data: str | Path,
        preset: str,
        init_from: str | Path | None,
        access: cache.Access,
        flags: dict[str, Any],
    ) -> "Request":
        """Refuses a wrong setting before any work is done."""
        encoder, flags = EncoderChoice.split_off(flags, preset)
        config.with_preset(preset, flags)
        base = None
        if init_from is not None:
            base = BaseModel.open(init_from, flags.get("target") or _prebuilt_target(data))
            if encoder and encoder.key != base.blueprint.encoder:
                raise UsageError(f"the model at {base.path} has another encoder than {encoder.key}")
            encoder = encoder or EncoderChoice.stored_in(base.blueprint, preset)
        return cls(data, preset, flags, init_from, base, encoder, access)

    @property
    def _of_encoder(self) -> dict[str, Any]:
        return self.encoder.preset if self.encoder else {}

    @property
    def given(self) -> dict[str, Any]:
        """The flags, and the settings of a preset that the user named."""
        if self.preset == "default":
            return self.flags
        return config.with_preset(self.preset, self._of_encoder | self.flags)

    def settings(self, run: Run | None = None) -> dict[str, Any]:
        """The settings for a new run, or for going on with `run`."""
        layers = [  # from the weakest to the strongest
            config.with_preset(self.preset, self._of_encoder),
            fine_tuning.defaults(self.base, self.data) if self.base else {},
            identity.inherited(run) if run else {},
            self.encoder.extraction_settings() if self.encoder else {},
            self.given,
            self._paper_vocabularies(run),
        ]
        settings = {name: value for layer in layers for name, value in layer.items()}
        if self.base:  # Its weights fix some settings, whatever the layers say.
            settings |= fine_tuning.fixed(self.base, settings.get("target"), self.flags)
        return settings

    def _paper_vocabularies(self, run: Run | None) -> dict[str, Any]:
        """Those for Java-med. A run that began with the preset's usual ones keeps them."""
        name = cache.short_name(self.data).removesuffix("-preprocessed")
        if self.preset != "paper" or name != "java-med":
            return {}
        usual, stored = config.PRESETS["paper"], identity.stored_settings(run) if run else {}
        return {
            flag: size
            for flag, size in config.PAPER_ON_JAVA_MED.items()
            if flag not in self.flags | self._of_encoder and stored.get(flag) != usual[flag]
        }

    def default_out(self) -> Path:
        settings = self.settings()
        marks = [
            cache.short_name(self.data),
            "doc" if (_prebuilt_target(self.data) or settings.get("target")) == "doc" else None,
            self.preset if self.preset != "default" else None,
            None if "ablation" in self._of_encoder else settings.get("ablation"),
            self.encoder.key if self.encoder and self.encoder.key != "paths" else None,
        ]
        return exports.MODELS / "-".join(filter(None, marks))


def _prebuilt_target(data: str | Path) -> str | None:
    return Dataset.open(Path(data)).extraction.target if Dataset.is_at(Path(data)) else None
