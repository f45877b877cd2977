// AEAD by OpenSSL's EVP. An expanded key is a pointer to a cipher context on the heap, which OpenSSL wipes as it frees.
#include <openssl/err.h>
#include <openssl/evp.h>

#include "drivers/cipher/aead.hpp"
#include "drivers/cipher/gather.hpp"
#include "engine/wire/byte_order.hpp"

namespace headway::cipher {
namespace {

using EvpCipher = std::unique_ptr<EVP_CIPHER, decltype(&EVP_CIPHER_free)>;

enum class Direction : std::uint8_t { decrypt = 0, encrypt = 1 };

struct EvpKey {
  EVP_CIPHER_CTX* context;
};

EvpCipher fetch_cipher(const char* name) {
  return {EVP_CIPHER_fetch(nullptr, name, nullptr), EVP_CIPHER_free};
}

EVP_CIPHER_CTX* context_of(const ExpandedKey& key) {
  return wire::load<EvpKey>(key.bytes.data()).context;
}

// A handshake on this thread would take an error left in OpenSSL's queue for its own.
bool settled(bool success) {
  if (!success) ERR_clear_error();
  return success;
}

// One operation's calls. After one has failed, the rest do nothing.
class Pass {
 public:
  Pass(const Operation& operation, Direction direction)
      : context_(context_of(operation.key)),
        good_(EVP_CipherInit_ex2(context_, nullptr, nullptr, operation.nonce.data(), static_cast<int>(direction),
                                 nullptr) == 1) {
    feed(operation.additional_data, nullptr);
  }

  void feed(ByteView in, std::uint8_t* out) {
    if (in.empty()) return;
    int written = 0;
    good_ = good_ && EVP_CipherUpdate(context_, out, &written, in.data(), static_cast<int>(in.size())) == 1;
  }

  void finish() {
    std::uint8_t nothing = 0;
    int written = 0;
    good_ = good_ && EVP_CipherFinal_ex(context_, &nothing, &written) == 1;
  }

  void get_tag(MutableBytes tag) { control(EVP_CTRL_AEAD_GET_TAG, tag.data()); }
  void expect_tag(ByteView tag) { control(EVP_CTRL_AEAD_SET_TAG, const_cast<std::uint8_t*>(tag.data())); }

  [[nodiscard]] bool good() const { return good_; }

 private:
  void control(int command, std::uint8_t* tag) {
    good_ = good_ && EVP_CIPHER_CTX_ctrl(context_, command, tag_size, tag) == 1;
  }

  EVP_CIPHER_CTX* context_;
  bool good_;
};

class OpensslAead final : public Aead {
 public:
  OpensslAead() { ERR_clear_error(); }

  bool expand(Algorithm algorithm, ByteView key, ExpandedKey& expanded) override {
    const EVP_CIPHER* cipher = ciphers_[static_cast<std::size_t>(algorithm)].get();
    if (cipher == nullptr) return false;
    EVP_CIPHER_CTX* context = EVP_CIPHER_CTX_new();
    if (context == nullptr || EVP_EncryptInit_ex2(context, cipher, key.data(), nullptr, nullptr) != 1) {
      EVP_CIPHER_CTX_free(context);
      return settled(false);
    }
    wire::store(expanded.bytes.data(), EvpKey{context});
    return true;
  }

  void discard(ExpandedKey& expanded) override {
    EVP_CIPHER_CTX_free(context_of(expanded));
    wipe(expanded.bytes);
  }

  bool seal(const Operation& operation, std::span<const ByteView> parts, ByteView trailer, MutableBytes out) override {
    Pass pass{operation, Direction::encrypt};
    const MutableBytes last = gather(parts, trailer, out.first(out.size() - tag_size),
                                     [&](ByteView run, std::uint8_t* to) { pass.feed(run, to); });
    pass.feed(last, last.data());
    pass.finish();
    pass.get_tag(out.last(tag_size));
    return settled(pass.good());
  }

  bool open(const Operation& operation, ByteView sealed, MutableBytes out) override {
    Pass pass{operation, Direction::decrypt};
    pass.feed(sealed.first(sealed.size() - tag_size), out.data());
    pass.expect_tag(sealed.last(tag_size));
    pass.finish();  // compares in constant time
    return settled(pass.good());
  }

 private:
  // In the order of Algorithm.
  std::array<EvpCipher, 3> ciphers_{fetch_cipher("AES-128-GCM"), fetch_cipher("AES-256-GCM"),
                                    fetch_cipher("ChaCha20-Poly1305")};
};

}  // namespace

std::unique_ptr<Aead> make_openssl_aead() {
  return std::make_unique<OpensslAead>();
}

}  // namespace headway::cipher
