// An edge with files, a stored response and origins. It is costly to make, so one serves every input, and is checked
// to be idle after each.
#pragma once

#include "tests/h2/rig.hpp"
#include "tests/served/logbook.hpp"

namespace headway::http::v2 {

class Served : public Http2 {
 protected:
  Served() {
    folder_.write("www/folder/index.html", "index");
    keep({.lifetime = std::chrono::years{50}});
    responder().record_with(log_.recorder.begin_turn(now(), {}));
  }

  void finish_input() {
    TearDown();
    transport_.peers.clear();
    orders_ = {};
    log_.expect_all_freed();
  }

 private:
  access::Logbook log_;
};

}  // namespace headway::http::v2
