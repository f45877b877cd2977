// An edge with files, a stored response and origins. It is costly to make, so one serves every input, and is checked
// to be idle after each.
#pragma once

#include "tests/h2/rig.hpp"

namespace headway::http::v2 {

class Served : public Http2 {
 protected:
  Served() {
    folder_.write("www/folder/index.html", "index");
    keep({.lifetime = std::chrono::years{50}});
  }

  void finish_input() {
    TearDown();
    transport_.peers.clear();
    orders_ = {};
  }
};

}  // namespace headway::http::v2
