// What the edge tells systemd (sd_notify(3)). With no NOTIFY_SOCKET it does nothing. For the control thread.
#pragma once

#include "engine/base/units.hpp"

namespace headway::control {

class Supervisor {
 public:
  Supervisor();

  // After a reload, whatever its outcome, the edge is ready again.
  static void ready();
  static void reloading();
  // Asks for the time that the drain may take, so that the unit's own deadline need not follow the settings.
  static void stopping(Duration within);

  // Call it often, for as long as the edge is sound.
  void feed_watchdog(Instant now);

 private:
  Duration interval_{};  // zero if there is no watchdog
  Instant next_;
};

}  // namespace headway::control
