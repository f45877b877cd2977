// The sender's latest reduction of its window. One answers every loss and ECN mark in the data that was then
// outstanding (RFC 3168 §6.1.2, RFC 5681 §4.3). One worker owns it.
#pragma once

#include <cstdint>

#include "engine/wire/sequence.hpp"

namespace headway::tcp {

class Reduction {
 public:
  enum class Cause : std::uint8_t { none, loss, mark };

  // `none` once data that was sent after it has been acknowledged.
  [[nodiscard]] Cause cause() const { return cause_; }
  [[nodiscard]] bool answers_for(wire::Seq seq) const { return cause_ != Cause::none && seq < snd_max_; }

  void begin(Cause cause, wire::Seq snd_max) {
    cause_ = cause;
    snd_max_ = snd_max;
    unannounced_ = true;
  }
  // An echo lasts until CWR has gone out, which a bare FIN does not carry.
  void on_advance(wire::Seq una) {
    if (cause_ != Cause::none && una > snd_max_ && (cause_ == Cause::loss || !unannounced_)) cause_ = Cause::none;
  }
  void undo() { cause_ = Cause::none; }

  // The first new data after a reduction carries CWR.
  [[nodiscard]] bool unannounced() const { return unannounced_; }
  void on_announced() { unannounced_ = false; }

 private:
  wire::Seq snd_max_;
  Cause cause_ = Cause::none;
  bool unannounced_ = false;
};

}  // namespace headway::tcp
