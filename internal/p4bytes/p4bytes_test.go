package p4bytes

import (
	"math/big"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestValuesAreWrittenShortAndReadAtAnyLength(t *testing.T) {
	assert.Equal(t, []byte{9, 0}, Append([]byte{9}, 0))
	assert.Equal(t, []byte{0}, FromBig(new(big.Int)))
	for width := 1; width <= 64; width++ {
		top := uint64(1) << (width - 1)
		short := Append(nil, top)
		require.Len(t, short, (width+7)/8)
		require.Equal(t, short, FromBig(new(big.Int).SetUint64(top)))
		value, err := Uint(append(make([]byte, 9), short...), width)
		require.NoError(t, err)
		require.Equal(t, top, value)
		_, err = Big(short, width-1)
		require.ErrorContains(t, err, "does not fit")
	}
	_, err := Uint(nil, 8)
	assert.ErrorContains(t, err, "empty")
	_, err = Uint([]byte{1, 0, 0, 0, 0, 0, 0, 0, 0}, 128)
	assert.ErrorContains(t, err, "64 bits")
}

func TestSignedValuesKeepTheirSign(t *testing.T) {
	for value, want := range map[uint64][]byte{0: {0}, 127: {127}, 200: {0, 200}, 0xfff: {0xff}, 0xf80: {0x80}, 0x800: {0xf8, 0}} {
		assert.Equal(t, want, FromSigned(value, 12))
		back, err := Signed(want, 12)
		require.NoError(t, err)
		assert.Equal(t, value, back)
	}
	_, err := Signed([]byte{8, 0}, 12)
	assert.Error(t, err)
}
