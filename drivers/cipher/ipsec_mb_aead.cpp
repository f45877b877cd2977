// AEAD by Intel IPsec-mb's direct calls, which keep their state in the caller's memory and allocate nothing.
// In version 1.3 every call also writes one process-wide error number, a cache line that all workers then share. That
// is one more reason to make few calls for a record.
#include "drivers/cipher/aead.hpp"

#ifdef HEADWAY_IPSEC_MB

#include <intel-ipsec-mb.h>
#include <openssl/crypto.h>

#include "drivers/cipher/gather.hpp"

namespace headway::cipher {
namespace {

static_assert(sizeof(gcm_key_data) <= sizeof(ExpandedKey));
static_assert(alignof(gcm_key_data) <= alignof(ExpandedKey));

using Tag = std::array<std::uint8_t, tag_size>;

// An operation's working state, which holds key stream and what the authentication key can be worked out from.
template <typename T>
struct Scratch {
  ~Scratch() { explicit_bzero(&state, sizeof state); }

  T state;
};

struct GcmCalls {
  aes_gcm_pre_t expand;
  aes_gcm_enc_dec_t encrypt;
  aes_gcm_enc_dec_t decrypt;
  aes_gcm_init_t start;
  aes_gcm_enc_dec_update_t encrypt_more;
  aes_gcm_enc_dec_finalize_t finish;

  void seal(const Operation& operation, std::span<const ByteView> parts, ByteView trailer, MutableBytes text,
            std::uint8_t* tag) const {
    const auto* key = reinterpret_cast<const gcm_key_data*>(&operation.key);
    const ByteView data = operation.additional_data;
    Scratch<gcm_context_data> scratch;
    bool started = false;
    const MutableBytes last = gather(parts, trailer, text, [&](ByteView run, std::uint8_t* to) {
      if (!std::exchange(started, true)) start(key, &scratch.state, operation.nonce.data(), data.data(), data.size());
      encrypt_more(key, &scratch.state, to, run.data(), run.size());
    });
    if (started) {
      if (!last.empty()) encrypt_more(key, &scratch.state, last.data(), last.data(), last.size());
      finish(key, &scratch.state, tag, tag_size);
    } else {
      encrypt(key, &scratch.state, last.data(), last.data(), last.size(), operation.nonce.data(), data.data(),
              data.size(), tag, tag_size);
    }
  }

  void open(const Operation& operation, ByteView text, std::uint8_t* out, Tag& tag) const {
    const ByteView data = operation.additional_data;
    Scratch<gcm_context_data> scratch;
    decrypt(reinterpret_cast<const gcm_key_data*>(&operation.key), &scratch.state, out, text.data(), text.size(),
            operation.nonce.data(), data.data(), data.size(), tag.data(), tag.size());
  }
};

struct ChachaCalls {
  chacha_poly_init_t start;
  chacha_poly_enc_dec_update_t encrypt_more;
  chacha_poly_enc_dec_update_t decrypt_more;
  chacha_poly_finalize_t finish;

  void seal(const Operation& operation, std::span<const ByteView> parts, ByteView trailer, MutableBytes text,
            std::uint8_t* tag) const {
    const ByteView data = operation.additional_data;
    Scratch<chacha20_poly1305_context_data> scratch;
    start(&operation.key, &scratch.state, operation.nonce.data(), data.data(), data.size());
    const auto encrypt = [&](ByteView run, std::uint8_t* to) {
      encrypt_more(&operation.key, &scratch.state, to, run.data(), run.size());
    };
    const MutableBytes last = gather(parts, trailer, text, encrypt);
    if (!last.empty()) encrypt(last, last.data());
    finish(&scratch.state, tag, tag_size);
  }

  void open(const Operation& operation, ByteView text, std::uint8_t* out, Tag& tag) const {
    const ByteView data = operation.additional_data;
    Scratch<chacha20_poly1305_context_data> scratch;
    start(&operation.key, &scratch.state, operation.nonce.data(), data.data(), data.size());
    if (!text.empty()) decrypt_more(&operation.key, &scratch.state, out, text.data(), text.size());
    finish(&scratch.state, tag.data(), tag.size());
  }
};

class IpsecMbAead final : public Aead {
 public:
  // The manager only picks the code that suits the CPU. No direct call needs it afterwards.
  explicit IpsecMbAead(const IMB_MGR& manager)
      : aes_128_{manager.gcm128_pre,  manager.gcm128_enc,        manager.gcm128_dec,
                 manager.gcm128_init, manager.gcm128_enc_update, manager.gcm128_enc_finalize},
        aes_256_{manager.gcm256_pre,  manager.gcm256_enc,        manager.gcm256_dec,
                 manager.gcm256_init, manager.gcm256_enc_update, manager.gcm256_enc_finalize},
        chacha_{manager.chacha20_poly1305_init, manager.chacha20_poly1305_enc_update,
                manager.chacha20_poly1305_dec_update, manager.chacha20_poly1305_finalize} {}

  bool expand(Algorithm algorithm, ByteView key, ExpandedKey& expanded) override {
    if (algorithm == Algorithm::chacha20_poly1305) {
      std::ranges::copy(key, expanded.bytes.begin());
    } else {
      gcm(algorithm).expand(key.data(), reinterpret_cast<gcm_key_data*>(&expanded));
    }
    return true;
  }

  void discard(ExpandedKey& expanded) override { wipe(expanded.bytes); }

  bool seal(const Operation& operation, std::span<const ByteView> parts, ByteView trailer, MutableBytes out) override {
    const MutableBytes text = out.first(out.size() - tag_size);
    if (operation.algorithm == Algorithm::chacha20_poly1305) {
      chacha_.seal(operation, parts, trailer, text, out.last(tag_size).data());
    } else {
      gcm(operation.algorithm).seal(operation, parts, trailer, text, out.last(tag_size).data());
    }
    return true;
  }

  bool open(const Operation& operation, ByteView sealed, MutableBytes out) override {
    const ByteView text = sealed.first(sealed.size() - tag_size);
    const ByteView claimed = sealed.last(tag_size);
    // The library returns no status. Should it decline a call, the tag is left as one that cannot match.
    Tag tag{static_cast<std::uint8_t>(~claimed[0])};
    if (operation.algorithm == Algorithm::chacha20_poly1305) {
      chacha_.open(operation, text, out.data(), tag);
    } else {
      gcm(operation.algorithm).open(operation, text, out.data(), tag);
    }
    return CRYPTO_memcmp(tag.data(), claimed.data(), tag_size) == 0;
  }

 private:
  [[nodiscard]] const GcmCalls& gcm(Algorithm algorithm) const {
    return algorithm == Algorithm::aes_128_gcm ? aes_128_ : aes_256_;
  }

  GcmCalls aes_128_;
  GcmCalls aes_256_;
  ChachaCalls chacha_;
};

// Null if the CPU lacks the instructions. The compiler's test adds whether the kernel saves the wide registers.
init_mb_mgr_t initializer_for(InstructionSet instructions) {
  const auto has = [features = imb_get_feature_flags()](std::uint64_t all) { return (features & all) == all; };
  switch (instructions) {
    case InstructionSet::avx512:
      return has(IMB_CPUFLAGS_AVX512) && __builtin_cpu_supports("avx512f") ? init_mb_mgr_avx512 : nullptr;
    case InstructionSet::avx2:
      return has(IMB_CPUFLAGS_AVX2) && __builtin_cpu_supports("avx2") ? init_mb_mgr_avx2 : nullptr;
    case InstructionSet::sse:
      return has(IMB_CPUFLAGS_SSE) ? init_mb_mgr_sse : nullptr;
  }
  return nullptr;
}

bool failed_self_test(const IMB_MGR& manager) {
  return (manager.features & (IMB_FEATURE_SELF_TEST | IMB_FEATURE_SELF_TEST_PASS)) == IMB_FEATURE_SELF_TEST;
}

}  // namespace

std::unique_ptr<Aead> make_ipsec_mb_aead(InstructionSet instructions) {
  const init_mb_mgr_t initialize = initializer_for(instructions);
  if (initialize == nullptr) return nullptr;
  const std::unique_ptr<IMB_MGR, decltype(&free_mb_mgr)> manager{alloc_mb_mgr(0), free_mb_mgr};
  if (!manager) throw std::bad_alloc{};
  initialize(manager.get());
  if (failed_self_test(*manager)) return nullptr;
  return std::make_unique<IpsecMbAead>(*manager);
}

}  // namespace headway::cipher

#else

std::unique_ptr<headway::cipher::Aead> headway::cipher::make_ipsec_mb_aead(InstructionSet /*instructions*/) {
  return nullptr;
}

#endif
