package operator

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/validation/field"
	"sigs.k8s.io/controller-runtime/pkg/webhook/admission"

	"gamenet.dev/gamenet/api/v1alpha1"
)

const (
	// parallelChecks bounds the memory that manifests take to compile.
	parallelChecks = 2
	shownFaults    = 100
)

// admissionCheck refuses the specs that a pass would refuse for what they and their ConfigMaps hold.
func (r *reconciler) admissionCheck() admission.HandlerFunc {
	turns := make(chan struct{}, parallelChecks)
	return func(ctx context.Context, request admission.Request) admission.Response {
		select {
		case turns <- struct{}{}:
			defer func() { <-turns }()
		case <-ctx.Done():
			return unchecked(ctx.Err())
		}
		gn := new(v1alpha1.GameNetwork)
		if err := json.Unmarshal(request.Object.Raw, gn); err != nil {
			return refusal(request.Name, field.ErrorList{field.Invalid(field.NewPath("spec"), field.OmitValueType{}, truncate(err.Error()))})
		}
		compiled, err := r.compileSpec(ctx, gn)
		switch {
		case err != nil:
			return unchecked(err)
		case compiled.blocked == nil:
			return admission.Allowed("")
		case compiled.blocked.reason != reasonMissingReference:
			return refusal(gn.Name, compiled.faults)
		}
		// The ConfigMap may come next, and in a dry run it is never made.
		if faults := slices.DeleteFunc(compiled.faults, func(fault *field.Error) bool { return isAboutFile(gn, fault) }); len(faults) > 0 {
			return refusal(gn.Name, faults)
		}
		return unchecked(errors.New(compiled.blocked.message))
	}
}

func isAboutFile(gn *v1alpha1.GameNetwork, fault *field.Error) bool {
	for _, file := range gn.Spec.Files() {
		if strings.HasPrefix(fault.Field, file.At.String()) {
			return true
		}
	}
	return false
}

func unchecked(why error) admission.Response {
	return admission.Allowed("").WithWarnings("the spec was not checked in full, so look at its status: " + truncate(why.Error()))
}

func refusal(name string, faults field.ErrorList) admission.Response {
	response := admission.Denied("")
	response.Result = &apierrors.NewInvalid(networkKind.GroupKind(), name, faults[:min(len(faults), shownFaults)]).ErrStatus
	return response
}
