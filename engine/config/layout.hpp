// Where each key of the settings goes, so that one in the wrong place can be sent to the right one. That is an easy
// slip: a line added at the end of a file falls into whichever table came last. Pure functions.
#pragma once

#include <vector>

#include "engine/config/value.hpp"

namespace headway::config {

// The keys at the top of headway.toml, and of a port file.
Words main_key_names();
Words port_key_names();

// Every place, as it is described to the writer of that file.
std::vector<Value::Elsewhere> main_file_layout();
std::vector<Value::Elsewhere> port_file_layout();

}  // namespace headway::config
