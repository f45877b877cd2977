// One run of a mode that drives a port. It does no I/O and reads no clock. One thread owns it.
#pragma once

#include "engine/base/units.hpp"
#include "engine/wire/parse.hpp"

namespace headway::gen {

class Load {
 public:
  Load() = default;
  Load(const Load&) = delete;
  Load& operator=(const Load&) = delete;
  virtual ~Load() = default;

  // Each turn of the loop is begin_turn(), then receive() for each frame, then end_turn().
  virtual void begin_turn(Instant now) = 0;
  virtual void receive(ByteView frame, wire::Verified verified) = 0;
  virtual void end_turn() = 0;

  // Begins nothing more. It takes some more turns to finish.
  virtual void stop() = 0;

  // True between the warm-up and the end.
  [[nodiscard]] virtual bool measuring() const = 0;
  [[nodiscard]] virtual bool stopped() const = 0;
  [[nodiscard]] virtual bool finished() const = 0;
};

}  // namespace headway::gen
