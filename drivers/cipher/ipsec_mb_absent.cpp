// Takes the place of ipsec_mb_aead.cpp in a build without IPsec-mb.
#include "drivers/cipher/aead.hpp"

namespace headway::cipher {

std::unique_ptr<Aead> make_ipsec_mb_aead(InstructionSet /*instructions*/) {
  return nullptr;
}

}  // namespace headway::cipher
