// Fields as text, so that a test can show a whole head at once.
#pragma once

#include <string>

#include "engine/cache/fields.hpp"

namespace headway::origin {

inline std::string text_of(const cache::FieldList& fields) {
  std::string text;
  for (const auto& [name, value] : fields.view()) text.append(name).append(": ").append(value).append("\n");
  return text;
}

}  // namespace headway::origin
